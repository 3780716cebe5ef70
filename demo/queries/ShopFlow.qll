/** Provides global data flow: a small library with the API of CodeQL's own. */

private import Python as Py
private import internal.Steps as Steps

/** Gets a call of the function with this dotted name. */
Py::Call callTo(string name) { result.getCallee().getQualifiedName() = name }

/** Provides flow of unchanged values. */
module DataFlow {
  class Node = Py::Node;

  class ParameterNode = Steps::ParameterNode;

  class ContentSet = Steps::ContentSet;

  class FlowFeature = Steps::ContentSet;

  /** A question about flow. */
  signature module ConfigSig {
    predicate isSource(Node node);

    predicate isSink(Node node);

    default predicate isBarrier(Node node) { none() }

    default predicate isAdditionalFlowStep(Node pred, Node succ) { none() }

    // The rest is accepted and has no effect.
    default predicate isBarrierIn(Node node) { none() }

    default predicate isBarrierOut(Node node) { none() }

    default predicate allowImplicitRead(Node node, ContentSet content) { none() }

    default predicate neverSkip(Node node) { none() }

    default int fieldFlowBranchLimit() { result = 2 }

    default int accessPathLimit() { result = 5 }

    default FlowFeature getAFeature() { none() }
  }

  /** A question about flow in which each value has a state. */
  signature module StateConfigSig {
    bindingset[this]
    class FlowState;

    predicate isSource(Node node, FlowState state);

    predicate isSink(Node node, FlowState state);

    default predicate isSink(Node node) { none() }

    default predicate isBarrier(Node node) { none() }

    default predicate isBarrier(Node node, FlowState state) { none() }

    default predicate isAdditionalFlowStep(Node pred, Node succ) { none() }

    default predicate isAdditionalFlowStep(Node pred, FlowState before, Node succ, FlowState after) {
      none()
    }

    // The rest is accepted and has no effect.
    default predicate isBarrierIn(Node node) { none() }

    default predicate isBarrierIn(Node node, FlowState state) { none() }

    default predicate isBarrierOut(Node node) { none() }

    default predicate isBarrierOut(Node node, FlowState state) { none() }

    default predicate allowImplicitRead(Node node, ContentSet content) { none() }

    default predicate neverSkip(Node node) { none() }

    default predicate includeHiddenNodes() { none() }

    default int fieldFlowBranchLimit() { result = 2 }

    default int accessPathLimit() { result = 5 }

    default FlowFeature getAFeature() { none() }
  }

  module Global<ConfigSig Config> {
    import Paths<WithoutState<Config>, noStep/3>
  }

  module GlobalWithState<StateConfigSig Config> {
    import Paths<Config, noStep/3>
  }
}

/** Provides flow of values and of what is made from them. */
module TaintTracking {
  module Global<DataFlow::ConfigSig Config> {
    import Paths<WithoutState<Config>, Steps::defaultAdditionalTaintStep/3>
  }

  module GlobalWithState<DataFlow::StateConfigSig Config> {
    import Paths<Config, Steps::defaultAdditionalTaintStep/3>
  }
}

private signature predicate stepSig(Py::Node pred, Py::Node succ, string model);

private signature int limitSig();

private predicate noStep(Py::Node pred, Py::Node succ, string model) { none() }

private module WithoutState<DataFlow::ConfigSig Config> implements DataFlow::StateConfigSig {
  class FlowState = boolean;

  predicate isSource(Py::Node node, FlowState state) { Config::isSource(node) and state = true }

  predicate isSink(Py::Node node, FlowState state) { Config::isSink(node) and state = true }

  predicate isBarrier(Py::Node node) { Config::isBarrier(node) }

  predicate isAdditionalFlowStep(Py::Node pred, Py::Node succ) {
    Config::isAdditionalFlowStep(pred, succ)
  }
}

/** Provides the paths from the sources of `Config`, with `taintStep` as further steps. */
private module Paths<DataFlow::StateConfigSig Config, stepSig/3 taintStep> {
  private class State = Config::FlowState;

  private predicate reaches(Py::Node node, State state) {
    Config::isSource(node, state) and not Config::isBarrier(node)
    or
    step(_, _, node, state, _)
  }

  private predicate step(Py::Node pred, State before, Py::Node succ, State after, string model) {
    reaches(pred, before) and
    (
      after = before and
      (
        Steps::valueStep(pred, succ) and model = ""
        or
        taintStep(pred, succ, model)
        or
        Config::isAdditionalFlowStep(pred, succ) and model = "Config"
      )
      or
      Config::isAdditionalFlowStep(pred, before, succ, after) and model = "Config"
    ) and
    not Config::isBarrier(succ) and
    not Config::isBarrier(succ, after)
  }

  private newtype TVisit = MkVisit(Py::Node node, State state) { reaches(node, state) }

  /** A node that a source reaches, in one state. */
  class Visit extends TVisit {
    Py::Node getNode() { this = MkVisit(result, _) }

    State getState() { this = MkVisit(_, result) }

    Py::Location getLocation() { result = this.getNode().getLocation() }

    string toString() { result = this.getNode().toString() }

    Visit getASuccessor() { edge(this, result, _) }

    predicate isSource() { Config::isSource(this.getNode(), this.getState()) }

    predicate isSink() {
      Config::isSink(this.getNode()) or Config::isSink(this.getNode(), this.getState())
    }
  }

  private predicate edge(Visit pred, Visit succ, string model) {
    step(pred.getNode(), pred.getState(), succ.getNode(), succ.getState(), model)
  }

  /** A node on a path from a source to a sink. */
  class PathNode extends Visit {
    PathNode() { this.getASuccessor*().isSink() }
  }

  predicate flowPath(PathNode source, PathNode sink) {
    source.isSource() and sink = source.getASuccessor*() and sink.isSink()
  }

  predicate flow(Py::Node source, Py::Node sink) {
    exists(PathNode first, PathNode last | flowPath(first, last) |
      source = first.getNode() and sink = last.getNode()
    )
  }

  module PathGraph {
    query predicate edges(PathNode pred, PathNode succ, string key, string model) {
      edge(pred, succ, model) and key = "provenance"
    }

    query predicate subpaths(PathNode arg, PathNode par, PathNode ret, PathNode out) { none() }
  }

  /** Provides all flow from the sources. The limit has no effect. */
  module FlowExplorationFwd<limitSig/0 limit> {
    class PartialPathNode = Visit;

    predicate partialFlow(Visit source, Visit node, int distance) {
      source.isSource() and node = source.getASuccessor+() and distance = 0
    }
  }
}
