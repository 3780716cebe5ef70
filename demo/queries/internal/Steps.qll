/** Provides the steps of data flow, under the names that CodeQL's libraries have for them. */

private import Python as Py

class DataFlowCall = Py::Call;

class DataFlowCallable = Py::Function;

class ParameterNode = Py::Parameter;

/** The position of an argument, or -1 for a receiver. */
class ArgumentPosition extends int {
  ArgumentPosition() { this = [-1 .. 9] }
}

class ParameterPosition = ArgumentPosition;

/** An expression whose value a function returns. */
class ReturnNode extends Py::Expr {
  ReturnNode() { this = any(Py::Function f).getAReturnValue() }

  string getKind() { result = "return" }
}

/** A value after a call has changed it. This library tracks none. */
class PostUpdateNode extends Py::Node {
  PostUpdateNode() { none() }

  Py::Node getPreUpdateNode() { none() }
}

/** A field of an object. This library tracks none. */
class ContentSet extends Py::Node {
  ContentSet() { none() }

  ContentSet getAStoreContent() { result = this }

  ContentSet getAReadContent() { result = this }
}

predicate isArgumentNode(Py::Node node, DataFlowCall call, ArgumentPosition position) {
  node = call.getArgument(position)
  or
  node = call.getReceiver() and position = -1
}

predicate isParameterNode(Py::Node node, DataFlowCallable f, ParameterPosition position) {
  node = f.getParameter(position)
}

predicate parameterMatch(ParameterPosition taken, ArgumentPosition given) { taken = given }

DataFlowCallable viableCallable(DataFlowCall call) { result = call.getTarget() }

Py::Node getAnOutNode(DataFlowCall call, string kind) { result = call and kind = "return" }

DataFlowCallable nodeGetEnclosingCallable(Py::Node node) { result = node.getFunction() }

/** Holds if `succ` reads a variable that has the value of `pred`. */
predicate simpleLocalFlowStep(Py::Node pred, Py::Node succ, string model) {
  model = "" and
  exists(string name | succ.(Py::Name).reads(pred.getFunction(), name) |
    name = pred.(Py::Parameter).getName()
    or
    exists(Py::Assignment assignment |
      pred = assignment.getValue() and name = assignment.getTarget().getQualifiedName()
    )
  )
}

/** Holds if `succ` has the very value of `pred`. Calls are not matched with their returns. */
predicate valueStep(Py::Node pred, Py::Node succ) {
  simpleLocalFlowStep(pred, succ, _)
  or
  exists(Py::Call call, int position |
    pred = call.getArgument(position) and succ = call.getTarget().getParameter(position)
  )
  or
  pred = succ.(Py::Call).getTarget().getAReturnValue()
}

/** Holds if `succ` is made from `pred`. */
predicate defaultAdditionalTaintStep(Py::Node pred, Py::Node succ, string model) {
  succ.(Py::FormattedString) = pred.getParent() and model = "f-string"
  or
  succ.(Py::BinaryOperation) = pred.getParent() and model = "operator"
  or
  pred = succ.(Py::Subscript).getObject() and model = "subscript"
  or
  exists(Py::Call call | call = succ and model = call.getMethodName() |
    model = ["get", "lower", "strip"] and pred = call.getReceiver()
    or
    model = "format" and pred = call.getArgument(_)
  )
}

predicate nodeIsHidden(Py::Node node) { none() }

predicate jumpStep(Py::Node pred, Py::Node succ) { none() }

predicate storeStep(Py::Node pred, ContentSet content, Py::Node succ) { none() }

predicate readStep(Py::Node pred, ContentSet content, Py::Node succ) { none() }

predicate lambdaCreation(Py::Node creation, string kind, DataFlowCallable f) { none() }

predicate lambdaCall(DataFlowCall call, string kind, Py::Node receiver) { none() }

predicate defaultTaintSanitizer(Py::Node node) { none() }

predicate defaultImplicitTaintRead(Py::Node node, ContentSet content) { none() }
