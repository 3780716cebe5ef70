/** Provides classes for Flask applications. */

import Flow

/** A part of an HTTP request, which its sender controls. */
class RequestData extends Source, Attribute {
  RequestData() {
    this.getObject().getQualifiedName() = "request" and
    this.getName() = ["args", "cookies", "form"]
  }
}

/** The decorator that maps a URL to a function, such as `@app.get("/orders")`. */
class Route extends Call {
  Function handler;

  Route() {
    this = handler.getADecorator() and
    this.getReceiver().getQualifiedName() = "app"
  }

  /** Gets the function that answers requests to this route. */
  Function getHandler() { result = handler }

  /** Gets the URL pattern of this route. */
  string getUrl() { result = this.getArgument(0).(StringLiteral).getValue() }
}
