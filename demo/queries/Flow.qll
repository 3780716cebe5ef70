/**
 * Provides taint tracking from sources to sinks.
 *
 * `Source` and `Sink` are abstract, so they hold what the running query puts in them.
 */

import Python

/** A value that an attacker controls. */
abstract class Source extends Expr { }

/** A place that such a value must not reach. */
abstract class Sink extends Expr { }

/** Holds if the value of `source` can become a part of the value of `node`. */
predicate flows(Source source, Node node) { step*(source, node) }

/** Holds if the value of `pred` becomes a part of the value of `succ` in one step. */
predicate step(Node pred, Node succ) {
  variableStep(pred, succ)
  or
  stringStep(pred, succ)
  or
  callStep(pred, succ)
}

private predicate variableStep(Node pred, Name succ) {
  exists(Assignment assignment |
    pred = assignment.getValue() and
    succ.reads(assignment.getFunction(), assignment.getTarget().getQualifiedName())
  )
  or
  succ.reads(pred.getFunction(), pred.(Parameter).getName())
}

private predicate stringStep(Expr pred, Expr succ) {
  succ.(FormattedString) = pred.getParent()
  or
  succ.(BinaryOperation) = pred.getParent()
  or
  pred = succ.(Subscript).getObject()
  or
  exists(Call call | call = succ |
    call.getMethodName() = ["get", "lower", "strip"] and
    pred = call.getReceiver()
    or
    call.getMethodName() = "format" and
    pred = call.getArgument(_)
  )
}

private predicate callStep(Expr pred, Node succ) {
  exists(Call call, int position |
    pred = call.getArgument(position) and
    succ = call.getTarget().getParameter(position)
  )
  or
  pred = succ.(Call).getTarget().getAReturnValue()
}

/** Provides the graph in which a path query's paths are found. */
module PathGraph {
  /** Holds if a value from a source passes from `pred` to `succ`. */
  query predicate edges(Node pred, Node succ) { flows(_, pred) and step(pred, succ) }
}
