/** What the probes and the language adapters share. `docs/dev/flow.md` describes an adapter. */

private import QlDebugLanguage
private import QlDebugQuestion

class Node = Df::Node;

class Call = L::DataFlowCall;

class Callable = L::DataFlowCallable;

/** A node that a probe reports. Adapters build text only for these, since text is costly. */
abstract class Described extends Node { }

/** Holds if `call` takes or gives a node that a probe reports. */
pragma[nomagic]
predicate isDescribed(Call call) {
  L::isArgumentNode(any(Described n), call, _) or L::getAnOutNode(call, _) instanceof Described
}

/** Gets `text` as a string literal of QL or YAML. */
bindingset[text]
string quote(string text) { result = "\"" + text.replaceAll("\\", "\\\\").replaceAll("\"", "\\\"") + "\"" }

/** Holds if `n` stands for something that is written in the analysed code. */
pragma[nomagic]
predicate isWritten(Node n) { n.getLocation().getStartLine() > 0 and not L::nodeIsHidden(n) }

/** Holds if the body of `f` is in the analysed code. */
pragma[nomagic]
predicate isAnalysed(Callable f) {
  exists(string file, int line |
    f.getLocation().hasLocationInfo(file, line, _, _, _) and line > 0 and isProjectFile(file)
  )
}

/** Gets a target of `call`, or of another call at the same site. */
pragma[nomagic]
Callable target(Call call) {
  exists(Call twin | sameSite(call, twin) and result = L::viableCallable(twin))
}

/** Gets a node for the value that `call` returns. */
Node resultOf(Call call) { result = L::getAnOutNode(call, _) }

/** Gets the node for the value of `argument` after its call. Python has one for each call's result too. */
Node after(Node argument) {
  result.(L::PostUpdateNode).getPreUpdateNode() = argument and not result = resultOf(_)
}

/** Gets an argument or the receiver of `call`, unless it only names a module or a class. */
pragma[nomagic]
Node argumentOf(Call call) { L::isArgumentNode(result, call, _) and not isNamespace(result) }

/** Holds if `call` passes `a` to the parameter `b` of `f`, given that it calls `f`. */
bindingset[call, f]
pragma[inline_late]
predicate passes(Call call, Node a, Callable f, Node b) {
  exists(L::ArgumentPosition given, L::ParameterPosition taken |
    L::isArgumentNode(a, call, given) and
    L::isParameterNode(b, f, taken) and
    L::parameterMatch(taken, given)
  )
}

/** Holds if `n` starts on the line that the user gave for `end`, which is `from` or `to`. */
pragma[nomagic]
predicate isOnLine(Node n, string end) {
  exists(string file, int line |
    place(end, file, line, _) and n.getLocation().hasLocationInfo(file, line, _, _, _)
  )
}

/** Holds if `n` covers the line and column that the user gave for `end`. */
pragma[nomagic]
predicate covers(Node n, string end) {
  exists(string file, int line, int column, int first, int last, int lastLine |
    place(end, file, line, column) and
    n.getLocation().hasLocationInfo(file, line, first, lastLine, last) and
    first <= column and
    (column <= last or line < lastLine) and
    column > 0
  )
}
