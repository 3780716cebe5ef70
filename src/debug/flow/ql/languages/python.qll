/** The flow debugger's adapter for Python. */

private import python as Py
private import QlDebugCore
private import semmle.python.ApiGraphs as Graphs
private import semmle.python.dataflow.new.DataFlow as D
private import semmle.python.dataflow.new.internal.DataFlowImplSpecific as DataFlowInput
private import semmle.python.dataflow.new.internal.TaintTrackingImplSpecific as TaintInput
private import semmle.python.dataflow.new.internal.FlowSummaryImpl as Summaries
import semmle.python.frameworks.data.internal.ApiGraphModels as Models

module Df = D::DataFlow;

module L = DataFlowInput::PythonDataFlow;

module T = TaintInput::PythonTaintTracking;

module Api = Graphs::API;

private Df::CallCfgNode nodeOf(Call call) { result.asCfgNode() = call.getNode() }

private Py::Expr callee(Call call) { result = nodeOf(call).getFunction().asExpr() }

// The library makes several calls of one call site.
predicate sameSite(Call call, Call twin) { call = twin or call.getNode() = twin.getNode() }

string callName(Call call) {
  result = [callee(call).(Py::Name).getId(), callee(call).(Py::Attribute).getName()]
}

string callableName(Callable f) { result = f.getScope().(Py::Function).getName() }

predicate isDynamic(Call call) {
  not isQualifiedByLibrary(call) and
  (
    exists(callee(call)) and not exists(callName(call))
    or
    callee(call).(Py::Name).getVariable() instanceof Py::FastLocalVariable
  )
}

predicate isQualifiedByLibrary(Call call) {
  nodeOf(call) = Api::moduleImport(_).getAMember*().getACall()
}

predicate isNamespace(Node n) { n = Api::moduleImport(_).getAValueReachableFromSource() }

predicate isOperand(Node a, Node b) { b.asExpr().getASubExpression() = a.asExpr() }

/** Holds if `n` is reached from `start` by the QL `chain` and the access path `path`. */
private predicate route(Described n, Api::Node start, int depth, string chain, string path) {
  n = start.getAValueReachableFromSource() and depth = 0 and chain = "" and path = ""
  or
  depth = [1 .. 5] and
  exists(Api::Node next, string restOfChain, string rest |
    route(n, next, depth - 1, restOfChain, rest)
  |
    exists(string member | next = start.getMember(member) |
      chain = ".getMember(" + quote(member) + ")" + restOfChain and
      path = ".Member[" + member + "]" + rest
    )
    or
    next = start.getReturn() and
    chain = ".getReturn()" + restOfChain and
    path = ".ReturnValue" + rest
  )
}

private predicate anyPath(Node n, int depth, string ql, string type, string path) {
  exists(string chain |
    route(n, Api::moduleImport(type), depth, chain, path) and
    ql = "API::moduleImport(" + quote(type) + ")" + chain
  )
}

/** Holds for the shortest API path of `n`. `path` starts with a dot. */
private predicate apiPath(Node n, string ql, string type, string path) {
  ql = min(int depth, string text | anyPath(n, depth, text, _, _) | text order by depth, text) and
  anyPath(n, _, ql, type, path)
}

predicate callText(Call call, string key, string text) {
  exists(Df::CallCfgNode node | isDescribed(call) and node = nodeOf(call) |
    exists(string ql, string type, string path, string callee |
      apiPath(node, ql, type, path) and
      callee = path.regexpCapture("\\.(.*)\\.ReturnValue", 1)
    |
      key = "call" and
      text = "API::CallNode call | call = " + ql.regexpReplaceAll("getReturn\\(\\)$", "getACall()")
      or
      key = "summaryModel" and
      text = "[" + quote(type) + ", " + quote(callee) + ", \"$in\", \"$out\", \"taint\"]"
      or
      key = "sinkModel" and text = "[" + quote(type) + ", " + quote(callee + ".$in") + ", \"$kind\"]"
      or
      key = "sourceModel" and
      text = "[" + quote(type) + ", " + quote(callee + ".$out") + ", \"remote\"]"
    )
    or
    not exists(string path | apiPath(node, _, _, path) and path.matches(".%.ReturnValue")) and
    key = "call" and
    (
      text = "DataFlow::MethodCallNode call | call.getMethodName() = " +
          quote(node.(Df::MethodCallNode).getMethodName())
      or
      not node instanceof Df::MethodCallNode and
      text = "DataFlow::CallCfgNode call | call.getFunction().asExpr().(Name).getId() = " +
          quote(callName(call))
    )
  )
}

predicate argumentText(Call call, Node n, string key, string text) {
  exists(Df::CallCfgNode node, string getter, string position |
    isDescribed(call) and node = nodeOf(call)
  |
    (
      exists(int i | n = node.getArg(i) and getter = "getArg(" + i + ")" and position = i.toString())
      or
      exists(string name | n = node.getArgByName(name) |
        getter = "getArgByName(" + quote(name) + ")" and position = name + ":"
      )
      or
      n = node.getFunction().(Df::AttrRead).getObject() and
      getter = "getFunction().(DataFlow::AttrRead).getObject()" and
      position = "self"
    ) and
    (
      key = "formula" and text = "$node = call." + getter
      or
      key = "token" and text = "Argument[" + position + "]"
    )
  )
}

predicate nodeText(Described n, string key, string text) {
  exists(string ql, string type, string path | apiPath(n, ql, type, path) |
    key = "api" and text = ql
    or
    key = "access-path" and text = type + path
    or
    // That a value was once the result of `str` says nothing of where it comes from.
    type != "builtins" and
    (
      key = "formula" and text = "$node = " + ql + ".asSource()"
      or
      key = "sourceModel" and
      text = "[" + quote(type) + ", " + quote(path.suffix(1)) + ", \"remote\"]"
    )
  )
  or
  exists(Py::Return statement | n.asExpr() = statement.getValue() |
    key = "returned" and
    text =
      "$node.asExpr() = any(Return r | r.getScope().getName() = " +
        quote(statement.getScope().getName()) + ").getValue()"
  )
  or
  exists(Py::Function f, int i | n.(Df::ParameterNode).getParameter() = f.getArg(i) |
    key = "formula" and
    text =
      "$node.(DataFlow::ParameterNode).getParameter() = any(Function f | f.getName() = " +
        quote(f.getName()) + ").getArg(" + i + ")"
  )
}

string operandText(Described a, Described b) {
  exists(string name | b.(Df::AttrRead).accesses(a, name) |
    result = "$to.(DataFlow::AttrRead).accesses($from, " + quote(name) + ")"
  )
  or
  b.asExpr().getASubExpression() = a.asExpr() and
  not b instanceof Df::AttrRead and
  exists(string kind | kind = b.asExpr().toString() |
    kind = ["BinaryExpr", "UnaryExpr", "Compare", "Subscript", "BoolExpr", "Dict", "List", "Tuple", "Set"] and
    result = "$to.asExpr().(" + kind + ").getASubExpression() = $from.asExpr()"
  )
}

string contentToken(L::ContentSet c) {
  exists(string name, string argument | name = Summaries::Input::encodeContent(c, argument) |
    if argument = "" then result = name else result = name + "[" + argument + "]"
  )
}

predicate libraryText(string key, string text) {
  key = "step-class" and text = "AdditionalTaintStep"
  or
  exists(QlBuiltins::ExtensionId id | Models::interpretModelForTest(id, text) |
    key = "MaD:" + id.toString()
  )
  or
  key = "import API" and text = "semmle.python.ApiGraphs"
  or
  key = "import TaintTracking" and text = "semmle.python.dataflow.new.TaintTracking"
  or
  key = "import Function" and text = "python"
}

bindingset[node]
string nextToken(Api::Node node) {
  exists(string name | node.getAMember() = node.getMember(name) and result = "Member[" + name + "]")
  or
  exists(int i | exists(node.getParameter(i)) and result = "Argument[" + i + "]")
  or
  exists(string name | exists(node.getKeywordParameter(name)) and result = "Argument[" + name + ":]")
  or
  exists(node.getReturn()) and result = "ReturnValue"
}

string usedType() { result = any(Py::ImportExpr imported).getName().splitAt(".", 0) }
