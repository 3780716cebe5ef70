/**
 * Runs global flow on a relaxed copy of a configuration: no barriers, wider limits, and a guessed
 * step wherever one may be missing. The debugger finds the cheapest path in the labelled graph.
 */

private import QlDebugCore
private import QlDebugDistance
private import QlDebugLanguage
private import QlDebugQuestion

/** What the debugger generates about one configuration. */
signature module FactsSig<Df::StateConfigSig Config> {
  /** Holds if the query tracks taint, and not only values. */
  predicate tracksTaint();

  /** Holds if an end that is next to a real source or sink may be the one that was meant. */
  predicate triesNearMisses();

  /** Holds if `name` is in a string of `part`: `source` for `isSource`, `sink`, or their `file`. */
  predicate mentions(string part, string name);

  /** Holds if the query's own instance of global flow connects the two. */
  predicate flow(Node source, Node sink);

  /** Holds if flow from a node that is no source starts in `state`. */
  predicate isInitial(Config::FlowState state);

  /** Holds if `n` satisfies the disjunct or class with this `id`. */
  predicate clause(Node n, int id);

  /** Holds if the disjunct of `isAdditionalFlowStep` with this `id` gives the step. */
  predicate stepClause(Node a, Node b, int id);
}

/** A configuration without flow state, as one with a single state. */
module WithState<Df::ConfigSig Config> implements Df::StateConfigSig {
  class FlowState = boolean;

  predicate isSource(Node n, FlowState state) { Config::isSource(n) and state = true }

  predicate isSink(Node n, FlowState state) { Config::isSink(n) and state = true }

  predicate isBarrier(Node n) { Config::isBarrier(n) }

  predicate isBarrierIn(Node n) { Config::isBarrierIn(n) }

  predicate isBarrierOut(Node n) { Config::isBarrierOut(n) }

  predicate isAdditionalFlowStep(Node a, Node b) { Config::isAdditionalFlowStep(a, b) }

  predicate allowImplicitRead(Node n, L::ContentSet c) { Config::allowImplicitRead(n, c) }

  int fieldFlowBranchLimit() { result = Config::fieldFlowBranchLimit() }

  int accessPathLimit() { result = Config::accessPathLimit() }

  Df::FlowFeature getAFeature() { result = Config::getAFeature() }
}

private predicate isGiven(string end) { place(end, _, _, _) }

/** Holds if `n` is at the place that the user gave as the source. */
pragma[nomagic]
private predicate atFrom(Node n) {
  if covers(_, "from") then covers(n, "from") else isOnLine(n, "from")
}

/** Holds if the column given as the sink is in the argument `n`, or in the name of its call. */
pragma[nomagic]
private predicate isPointedAt(Node n) {
  exists(Call call | n = argumentOf(call) and covers(resultOf(call), "to") |
    covers(n, "to") or not covers(argumentOf(call), "to")
  )
}

/** Holds if `n` is at the place that the user gave as the sink. A call brings its arguments. */
pragma[nomagic]
private predicate atTo(Node n) {
  if isPointedAt(_)
  then isPointedAt(n) or covers(n, "to")
  else (
    isOnLine(n, "to")
    or
    exists(Call call | isOnLine(resultOf(call), "to") and n = argumentOf(call))
  )
}

pragma[nomagic]
private Node returnedBy(Callable f) {
  result instanceof L::ReturnNode and
  not result = after(_) and
  f = L::nodeGetEnclosingCallable(result)
}

pragma[nomagic]
private Callable analysedCallable(string name) { isAnalysed(result) and name = callableName(result) }

/** Holds if `call` is in the analysed code, and the library found no target for it there. */
pragma[nomagic]
private predicate leavesAnalysedCode(Call call) {
  call.getLocation().getStartLine() > 0 and not isAnalysed(target(call))
}

/** Gets a function that an unresolved `call` may mean. A very common name says nothing. */
pragma[nomagic]
private Callable namesake(Call call) {
  exists(string name |
    leavesAnalysedCode(call) and
    not exists(target(call)) and
    not isQualifiedByLibrary(call) and
    // With a step of its own, as for `format`, the library has taken the call for a built-in.
    not T::defaultAdditionalTaintStep(argumentOf(call), resultOf(call), _) and
    name = callName(call) and
    result = analysedCallable(name) and
    strictcount(analysedCallable(name)) <= 12
  )
}

pragma[nomagic]
private predicate isDynamicCall(Call call) { leavesAnalysedCode(call) and isDynamic(call) }

private string callKind(Call call) {
  call.getLocation().getStartLine() > 0 and
  if isAnalysed(target(call))
  then result = "skip"
  else
    if isDynamicCall(call) or exists(namesake(call))
    then result = "unresolved"
    else
      if exists(target(call))
      then result = "modelled"
      else result = "call"
}

/** Holds if `call` may pass a value from `a` to `b` in a way that the library does not know. */
pragma[nomagic]
private predicate callGuess(Node a, Node b, string kind, Call call) {
  a = argumentOf(call) and b = resultOf(call) and kind = callKind(call)
  or
  exists(Node other |
    leavesAnalysedCode(call) and
    a = argumentOf(call) and
    other = argumentOf(call) and
    other != a and
    b = after(other) and
    kind = "mutate"
  )
  or
  exists(Callable f | f = namesake(call) and kind = "byname" |
    passes(call, a, f, b)
    or
    a = returnedBy(f) and b = resultOf(call)
  )
}

/** Holds if the value of `a` may matter to `b`, though the library has no such step. */
pragma[nomagic]
private predicate plainGuess(Node a, Node b, string kind) {
  L::storeStep(a, _, b) and kind = "store"
  or
  L::readStep(a, _, b) and isWritten(a) and not isNamespace(a) and kind = "read"
  or
  isOperand(a, b) and
  not isNamespace(a) and
  not callGuess(a, b, _, _) and
  not L::readStep(a, _, b) and
  not L::storeStep(a, _, b) and
  kind = "operand"
}

/** Holds if another expression, a call or a caller takes the value of `n`. */
private predicate isConsumed(Node n) {
  L::isArgumentNode(n, _, _) or
  n instanceof L::ReturnNode or
  isOperand(n, _) or
  L::storeStep(n, _, _)
}

module Probe<Df::StateConfigSig Config, FactsSig<Config> Facts> {
  class State = Config::FlowState;

  private predicate isRealSource(Node n) { Config::isSource(n, _) }

  private predicate isRealSink(Node n) { Config::isSink(n) or Config::isSink(n, _) }

  private predicate isKnown(State state) {
    Facts::isInitial(state)
    or
    exists(State before | isKnown(before) and Config::isAdditionalFlowStep(_, before, _, state))
  }

  private predicate isOwnStep(Node a, Node b) {
    Config::isAdditionalFlowStep(a, b)
    or
    exists(State state | isKnown(state) and Config::isAdditionalFlowStep(a, state, b, _))
  }

  private predicate isDefaultStep(Node a, Node b) {
    Facts::tracksTaint() and T::defaultAdditionalTaintStep(a, b, _)
  }

  /** The query's own steps, without call contexts or contents. */
  pragma[nomagic]
  private predicate roughStep(Node a, Node b) {
    isGiven("from") and
    (
      L::simpleLocalFlowStep(a, b, _)
      or
      L::jumpStep(a, b)
      or
      isDefaultStep(a, b)
      or
      Config::isAdditionalFlowStep(a, b)
      or
      exists(Call call, Callable f | f = L::viableCallable(call) and isAnalysed(f) |
        passes(call, a, f, b)
        or
        a = returnedBy(f) and b = resultOf(call)
      )
    )
  }

  private predicate precedesFrom(Node n) {
    atFrom(n)
    or
    exists(Node next | precedesFrom(next) and roughStep(n, next) and not Config::isBarrier(n))
  }

  /** Holds if `source` reaches `n` on its way to the given place. Flask's source is an import. */
  private predicate feeds(Node source, Node n) {
    precedesFrom(n) and
    (
      isRealSource(n) and source = n
      or
      exists(Node previous |
        feeds(source, previous) and roughStep(previous, n) and not atFrom(previous)
      )
    )
  }

  /** Holds if `n` is a start that the real `source` accounts for. */
  pragma[nomagic]
  private predicate entry(Node source, Node n) {
    not isGiven("from") and isRealSource(n) and source = n
    or
    atFrom(n) and
    (
      isRealSource(n) and source = n
      or
      exists(Node previous |
        feeds(source, previous) and roughStep(previous, n) and not atFrom(previous)
      )
    )
  }

  /** Holds if `n` may have been meant where the configuration has `source`. */
  pragma[nomagic]
  private predicate nearSource(Node source, Node n) {
    Facts::triesNearMisses() and
    entry(source, source) and
    not isRealSource(n) and
    (
      n = after(source)
      or
      exists(Call call | Facts::mentions("source", callName(call)) |
        source = argumentOf(call) and n = [resultOf(call), after(argumentOf(call))]
        or
        source = resultOf(call) and n = after(argumentOf(call))
      )
      or
      exists(string file, int line, Callable f |
        source.getLocation().hasLocationInfo(file, line, _, _, _) and
        n.getLocation().hasLocationInfo(file, line, _, _, _) and
        L::isParameterNode(n, f, _) and
        isWritten(n) and
        f != L::nodeGetEnclosingCallable(source)
      )
    )
  }

  /** Holds if `n` may have been meant where the configuration has `sink`. */
  pragma[nomagic]
  private predicate nearSink(Node sink, Node n) {
    Facts::triesNearMisses() and
    isChosenSink(sink) and
    not isRealSink(n) and
    exists(Call call | n = argumentOf(call) |
      sink = argumentOf(call)
      or
      sink = after(argumentOf(call))
      or
      sink = resultOf(call) and
      (
        Facts::mentions("sink", callName(call))
        or
        Facts::mentions("file", callName(call)) and not sink = argumentOf(_)
        or
        not isConsumed(sink)
      )
    )
  }

  private predicate isChosenSink(Node n) { isRealSink(n) and (isGiven("to") implies atTo(n)) }

  private predicate isCandidate(Node n) { isWritten(n) and not isNamespace(n) }

  pragma[nomagic]
  private predicate start(Node n, State state) {
    exists(Node source | entry(source, n) or nearSource(source, n) |
      Config::isSource(source, state)
    )
    or
    atFrom(n) and isCandidate(n) and not entry(_, n) and Facts::isInitial(state)
  }

  pragma[nomagic]
  private predicate end(Node n) {
    isChosenSink(n)
    or
    nearSink(_, n)
    or
    atTo(n) and
    isCandidate(n) and
    not n = after(_) and
    (exists(Node argument | atTo(argument) and argument = argumentOf(_)) implies n = argumentOf(_))
  }

  /** Holds if `f` holds the given sink, or is at most `calls` calls away from it. */
  private predicate leadsToSink(Callable f, int calls) {
    exists(Node n | end(n) and f = L::nodeGetEnclosingCallable(n)) and
    (isGiven("to") or strictcount(Node n | isChosenSink(n)) <= 20) and
    calls = 0
    or
    exists(Call call |
      leadsToSink(L::viableCallable(call), calls - 1) and
      f = L::nodeGetEnclosingCallable(argumentOf(call)) and
      calls = [1 .. 2]
    )
  }

  pragma[nomagic]
  private predicate dynamicGuess(Node a, Node b, string kind, Call call) {
    exists(Callable f |
      isDynamicCall(call) and
      a = argumentOf(call) and
      leadsToSink(f, _) and
      // Any argument may go to any parameter that the call could fill: Ruby's `send` shifts them.
      passes(call, _, f, b) and
      isWritten(b) and
      if f = L::viableCallable(_) then kind = "dynamic-called" else kind = "dynamic"
    )
  }

  /** Holds if `call` stands behind a guessed step. The step to a near miss's sink is not guessed. */
  private predicate guessedCall(Node a, Node b, string kind, Call call) {
    (callGuess(a, b, kind, call) or dynamicGuess(a, b, kind, call)) and
    not nearSink(b, a) and
    not nearSource(a, b)
  }

  pragma[nomagic]
  private predicate guess(Node a, Node b, string kind) {
    guessedCall(a, b, kind, _)
    or
    plainGuess(a, b, kind)
    or
    not Facts::tracksTaint() and T::defaultAdditionalTaintStep(a, b, _) and kind = "taintstep"
  }

  private module Rough implements FlowSig {
    predicate isStart(Node n) { start(n, _) }

    predicate isEnd(Node n) { end(n) }

    predicate step(Node a, Node b, int guesses) {
      (isOwnStep(a, b) or T::defaultAdditionalTaintStep(a, b, _)) and guesses = 0
      or
      // A step over a callee that was analysed is plausible only as the one gap.
      exists(string kind | guess(a, b, kind) |
        if kind = "skip" then guesses = maxGuesses() else guesses = 1
      )
    }

    predicate isBarrier(Node n) { Config::isBarrier(n) }

    // Elsewhere an implicit read counts as the guess that a store taints its container.
    predicate readsImplicitly(Node n) { end(n) or isOwnStep(n, _) }
  }

  private module Routes = Distance<Rough>;

  /** Holds if there are too many guesses to try them all. */
  pragma[nomagic]
  private predicate isLarge() { strictcount(Node a, Node b | guess(a, b, _)) > 30000 }

  /** Holds if the guess from `a` to `b` is worth trying. */
  pragma[nomagic]
  private predicate isTried(Node a, Node b) {
    not isLarge() and guess(a, b, _)
    or
    isLarge() and Routes::hasStep(a, b) and guess(a, b, _)
  }

  private predicate isTriedArgument(Node n) {
    exists(Node out | isTried(n, out) and callGuess(n, out, ["call", "modelled", "unresolved"], _))
  }

  private module Relaxed implements Df::StateConfigSig {
    class FlowState = State;

    predicate isSource(Node n, FlowState state) { start(n, state) }

    predicate isSink(Node n, FlowState state) { none() }

    predicate isSink(Node n) { end(n) }

    predicate isBarrier(Node n) { isLarge() and Config::isBarrier(n) and not Routes::hasNode(n) }

    // Where a step changes the state, the barrier for the old state is part of that change.
    predicate isBarrier(Node n, FlowState state) {
      isKnown(state) and
      Config::isBarrier(n, state) and
      Config::isAdditionalFlowStep(_, state, n, _)
    }

    predicate isAdditionalFlowStep(Node a, Node b) {
      Config::isAdditionalFlowStep(a, b) or isDefaultStep(a, b) or isTried(a, b)
    }

    predicate isAdditionalFlowStep(Node a, FlowState before, Node b, FlowState later) {
      Config::isAdditionalFlowStep(a, before, b, later)
    }

    predicate allowImplicitRead(Node n, L::ContentSet c) {
      Config::allowImplicitRead(n, c)
      or
      Facts::tracksTaint() and
      (end(n) or isOwnStep(n, _) or isTriedArgument(n)) and
      T::defaultImplicitTaintRead(n, c)
    }

    int fieldFlowBranchLimit() { result = 1000 }

    int accessPathLimit() { result = Config::accessPathLimit() + 3 }

    Df::FlowFeature getAFeature() { result = Config::getAFeature() }

    // One edge of the graph must be one step, to be labelled.
    predicate neverSkip(Node n) { any() }

    predicate includeHiddenNodes() { any() }
  }

  private module Flow = Df::GlobalWithState<Relaxed>;

  class PathNode = Flow::PathNode;

  private class OnPath extends Described {
    OnPath() {
      this = any(PathNode p).getNode()
      or
      exists(Call call, Node argument |
        argument = argumentOf(call) and
        any(PathNode p).getNode() = [argument, after(argument)] and
        this = [argument, resultOf(call)]
      )
    }
  }

  predicate subpaths(PathNode arg, PathNode par, PathNode ret, PathNode out) {
    Flow::PathGraph::subpaths(arg, par, ret, out)
  }

  /** Holds if the edge from `p` to `q` joins the nodes `a` and `b`. */
  pragma[nomagic]
  private predicate joins(PathNode p, PathNode q, Node a, Node b, string provenance) {
    Flow::PathGraph::edges(p, q, _, provenance) and a = p.getNode() and b = q.getNode()
  }

  pragma[nomagic]
  private predicate additionalEdge(PathNode p, PathNode q, Node a, Node b) {
    exists(string provenance | joins(p, q, a, b, provenance) and provenance.matches("%Config%"))
  }

  pragma[nomagic]
  private predicate libraryEdge(PathNode p, PathNode q, Node a, Node b, string kind, string model) {
    joins(p, q, a, b, model) and
    not model.matches("%Config%") and
    not subpaths(p, _, _, q) and
    if a = b or L::simpleLocalFlowStep(a, b, _)
    then kind = "value"
    else
      if L::storeStep(a, _, b) or isWriteThroughRead(a, b)
      then kind = "put"
      else
        if L::readStep(a, _, b)
        then kind = "get"
        else
          if L::jumpStep(a, b)
          then kind = "jump"
          else
            if L::isArgumentNode(a, _, _) and b instanceof L::ParameterNode
            then kind = "enter"
            else kind = "leave"
  }

  /** A write to `x.f.g` also updates `x`. */
  bindingset[a, b]
  pragma[inline_late]
  private predicate isWriteThroughRead(L::PostUpdateNode a, L::PostUpdateNode b) {
    L::readStep(b.getPreUpdateNode(), _, a.getPreUpdateNode())
  }

  private string siteOf(Call call) {
    exists(int line, int column, int endLine, int endColumn, string file |
      isDescribed(call) and
      call.getLocation().hasLocationInfo(file, line, column, endLine, endColumn) and
      result = file + ":" + line + ":" + column + ":" + endLine + ":" + endColumn
    )
  }

  private predicate aboutCall(Call call, string key, string value) {
    key = "site" and value = siteOf(call)
    or
    isDescribed(call) and key = "name" and value = callName(call)
    or
    callText(call, key, value)
  }

  /** Holds if there is an edge of this `kind`, which has the property `key`. */
  predicate edge(PathNode p, PathNode q, string kind, string key, string value) {
    libraryEdge(p, q, _, _, kind, value) and key = "model"
    or
    exists(Node a, Node b, L::ContentSet c |
      libraryEdge(p, q, a, b, kind, _) and kind = "put"
      or
      additionalEdge(p, q, a, b) and kind = "store"
    |
      L::storeStep(a, c, b) and
      (
        key = "content" and value = c.toString()
        or
        key = "token" and value = contentToken(c)
      )
    )
    or
    exists(Node a, Node b | additionalEdge(p, q, a, b) |
      (
        Config::isAdditionalFlowStep(a, b) and p.getState() = q.getState()
        or
        Config::isAdditionalFlowStep(a, p.getState(), b, q.getState())
      ) and
      kind = "own" and
      (
        key = "" and value = ""
        or
        exists(int id | Facts::stepClause(a, b, id) and key = "clause" and value = id.toString())
      )
      or
      p.getState() = q.getState() and
      (
        Facts::tracksTaint() and
        T::defaultAdditionalTaintStep(a, b, value) and
        kind = "taint" and
        key = "model"
        or
        guess(a, b, kind) and key = "" and value = ""
        or
        exists(Call call | guessedCall(a, b, kind, call) | aboutCall(call, key, value))
        or
        exists(Call call, string part | guessedCall(a, b, kind, call) |
          argumentText(call, a, part, value) and key = "from-" + part
          or
          exists(Node other | b = after(other) |
            argumentText(call, other, part, value) and key = "after-" + part
          )
        )
        or
        plainGuess(a, b, kind) and key = "step" and value = operandText(a, b)
      )
    )
  }

  /** Holds if `p` has the property `key`. */
  predicate mark(PathNode p, string key, string value) {
    exists(Node n, State state | n = p.getNode() and state = p.getState() |
      Flow::flowPath(p, _) and
      key = "start" and
      (if entry(_, n) then value = "real" else if nearSource(_, n) then value = "near" else value = "other")
      or
      Flow::flowPath(_, p) and
      key = "end" and
      (
        if Config::isSink(n) or Config::isSink(n, state)
        then value = "real"
        else
          if isRealSink(n)
          then value = "state"
          else if nearSink(_, n) then value = "near" else value = "other"
      )
      or
      Flow::flowPath(_, p) and Facts::flow(_, n) and key = "role" and value = "reached"
      or
      key = "barrier" and
      (
        (Config::isBarrier(n) or Config::isBarrier(n, state)) and value = "own"
        or
        (Config::isBarrierIn(n) or Config::isBarrierIn(n, state)) and
        not start(n, state) and
        value = "own"
        or
        (Config::isBarrierOut(n) or Config::isBarrierOut(n, state)) and not end(n) and value = "own"
        or
        Facts::tracksTaint() and T::defaultTaintSanitizer(n) and value = "default"
      )
      or
      exists(int id | Facts::clause(n, id) and key = "clause" and value = id.toString())
      or
      key = "role" and
      (
        not isWritten(n) and value = "hidden"
        or
        n = resultOf(_) and value = "result"
        or
        n instanceof L::ParameterNode and value = "parameter"
        or
        n = after(_) and value = "updated"
        or
        (L::isArgumentNode(n, _, _) or isOperand(n, _)) and value = "used"
      )
      or
      exists(Call call, int targets |
        (L::isArgumentNode(n, call, _) or n = L::getAnOutNode(call, _)) and
        targets = strictcount(target(call)) and
        targets > Config::fieldFlowBranchLimit() and
        key = "targets" and
        value = targets.toString()
      )
      or
      nodeText(n, key, value)
      or
      exists(Call call, string part | n = resultOf(call) and start(n, _) |
        aboutCall(call, part, value) and key = "result-" + part
      )
      or
      exists(Call call, Node argument, string part |
        L::isArgumentNode(argument, call, _) and
        n = [argument, after(argument)] and
        key = "argument-" + part
      |
        aboutCall(call, part, value) and not part = ["formula", "token"]
        or
        argumentText(call, argument, part, value)
      )
    )
  }

  /** Holds if `other` stands in the relation `key` to the node of `p`. */
  predicate related(PathNode p, string key, Node other) {
    exists(Node n | n = p.getNode() |
      Flow::flowPath(p, _) and
      (
        entry(other, n) and key = "origin"
        or
        nearSource(other, n) and key = "near"
      )
      or
      Flow::flowPath(_, p) and
      (
        Facts::flow(other, n) and key = "baseline"
        or
        nearSink(other, n) and key = "near"
      )
      or
      Config::isBarrier(other) and
      (
        exists(Call call | n = argumentOf(call) and other = resultOf(call)) and key = "check"
        or
        isOperand(n, other) and key = "check"
        or
        L::simpleLocalFlowStep(n, other, _) and isWritten(other) and key = "beside"
      )
    )
  }

  /** Holds if `n` is one of the query's ends, or is at a place that the user gave. */
  predicate node(Node n, string key) {
    isRealSource(n) and key = "source"
    or
    isRealSink(n) and key = "sink"
    or
    atFrom(n) and key = "from"
    or
    atTo(n) and key = "to"
    or
    entry(_, n) and key = "entry"
    or
    isChosenSink(n) and key = "chosen-sink"
  }

  predicate setting(string key, string value) {
    key = "path-limit" and value = Config::accessPathLimit().toString()
    or
    isLarge() and
    Routes::limit() < maxGuesses() and
    key = "guess-limit" and
    value = Routes::limit().toString()
    or
    key = "branch-limit" and value = Config::fieldFlowBranchLimit().toString()
    or
    libraryText(key, value) and (key.matches("MaD:%") implies key = usedModel())
  }

  pragma[nomagic]
  private string usedModel() {
    exists(string label | joins(_, _, _, _, label) or edge(_, _, _, "model", label) |
      result = label.regexpFind("MaD:\\d+", _, _)
    )
  }
}
