// How far flow gets from or to one place. It is part of the root query, and uses only the public API.
// `Df`, `Tracking`, `Config` and `Original` name the query's own modules. Lines for one kind of configuration
// end in `// plain` or `// state`.
predicate spans(Df::Node n, string end, int lines, int width) {
  exists(string file, int line, int column, int first, int lastLine, int last |
    Question::place(end, file, line, column) and
    n.getLocation().hasLocationInfo(file, line, first, lastLine, last) and
    lines = lastLine - line and
    width = last - first and
    (column = 0 or first <= column and (column <= last or lines > 0))
  )
}

signature predicate flagSig();

module Narrow<Df::ConfigSig C, flagSig/0 startsAnywhere> implements Df::ConfigSig { // plain
module Narrow<Df::StateConfigSig C, flagSig/0 startsAnywhere> implements Df::StateConfigSig { // state
  predicate isBarrier(Df::Node n) { C::isBarrier(n) }
  predicate isAdditionalFlowStep(Df::Node a, Df::Node b) { C::isAdditionalFlowStep(a, b) }
  predicate allowImplicitRead(Df::Node n, Df::ContentSet c) { C::allowImplicitRead(n, c) }
  int fieldFlowBranchLimit() { result = C::fieldFlowBranchLimit() }
  predicate neverSkip(Df::Node n) { startsAnywhere() and exists(n) }
  class FlowState = C::FlowState; // state
  predicate isBarrier(Df::Node n, FlowState state) { C::isBarrier(n, state) } // state
  predicate isAdditionalFlowStep(Df::Node a, FlowState before, Df::Node b, FlowState later) { // state
    C::isAdditionalFlowStep(a, before, b, later) // state
  } // state

  private predicate isRealSource(Df::Node n) { C::isSource(n) } // plain
  private predicate isRealSink(Df::Node n) { C::isSink(n) } // plain
  predicate isSource(Df::Node n) { isStart(n) } // plain
  predicate isSink(Df::Node n) { isEnd(n) } // plain

  private predicate isRealSource(Df::Node n) { C::isSource(n, _) } // state
  private predicate isRealSink(Df::Node n) { C::isSink(n) or C::isSink(n, _) } // state
  predicate isSource(Df::Node n, C::FlowState state) { // state
    isStart(n) and (if isRealSource(n) then C::isSource(n, state) else C::isSource(_, state)) // state
    or // state
    startsAnywhere() and isStart(n) and C::isSink(_, state) // state
  } // state
  predicate isSink(Df::Node n, C::FlowState state) { // state
    isEnd(n) and // state
    if C::isSink(n, _) then C::isSink(n, state) else (C::isSink(_, state) or C::isSource(_, state)) // state
  } // state

  /** Without a source at the place: its parameters, else its widest expression or the one pointed at. */
  private predicate isStart(Df::Node n) {
    if not Question::place("from", _, _, _)
    then (isRealSource(n) or startsAnywhere())
    else (
      spans(n, "from", _, _) and
      if exists(Df::Node source | spans(source, "from", _, _) and isRealSource(source))
      then isRealSource(n)
      else (
        n instanceof Df::ParameterNode
        or
        not Question::place("from", _, _, 0)
        or
        spans(n, "from", 0, max(int width | spans(_, "from", 0, width)))
      )
    )
  }

  private predicate isEnd(Df::Node n) {
    if not Question::place("to", _, _, _)
    then isRealSink(n)
    else (
      spans(n, "to", _, _) and
      (exists(Df::Node sink | spans(sink, "to", _, _) and isRealSink(sink)) implies isRealSink(n))
    )
  }
}

int limit() { result = 4 }

predicate never() { none() }

predicate isBackward() { Question::explores("backward") }

module Flow = Tracking::Global<Narrow<Config, never/0>>; // plain
module Flow = Tracking::GlobalWithState<Narrow<Config, never/0>>; // state

module Forward = Flow::FlowExplorationFwd<limit/0>;

// Backward partial flow follows every content that a sink reads implicitly, and takes minutes even on
// a small program. Global flow from every node keeps only the contents that are stored on the way.
module Backward = Tracking::Global<Narrow<Config, isBackward/0>>; // plain
module Backward = Tracking::GlobalWithState<Narrow<Config, isBackward/0>>; // state

predicate forward(Forward::PartialPathNode p, Forward::PartialPathNode q, string key) {
  Question::explores("forward") and
  (
    Forward::partialFlow(p, _, _) and q = p and key = "root"
    or
    q = p.getASuccessor() and key = "edge"
  )
}

predicate backward(Backward::PathNode p, Backward::PathNode q, string key) {
  isBackward() and
  (
    Backward::flowPath(_, p) and q = p and key = "root"
    or
    Backward::PathGraph::edges(q, p, _, _) and key = "edge"
  )
}

predicate node(Df::Node n, string key) {
  Config::isSource(n) and key = "source" // plain
  or Config::isSink(n) and key = "sink" // plain
  Config::isSource(n, _) and key = "source" // state
  or Config::isSink(n, _) and key = "sink" // state
  or
  Original::flow(_, n) and key = "reached"
  or
  spans(n, key, _, _)
}

predicate flows(Df::Node source, Df::Node sink) { Flow::flow(source, sink) }
