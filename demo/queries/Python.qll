/** Provides classes for the syntax of Python programs. */

/** A range of text in a source file. */
class Location extends @location {
  /** Holds if this location is in the file `path`, between the given lines and columns. */
  predicate hasLocationInfo(string path, int startLine, int startColumn, int endLine, int endColumn) {
    exists(@file file |
      locations(this, file, startLine, startColumn, endLine, endColumn) and
      files(file, path)
    )
  }

  /** Gets the path of the file that this location is in. */
  string getPath() { this.hasLocationInfo(result, _, _, _, _) }

  /** Gets the line on which this location starts. */
  int getStartLine() { locations(this, _, result, _, _, _) }

  /** Gets the column at which this location starts. */
  int getStartColumn() { locations(this, _, _, result, _, _) }

  /** Gets a textual representation of this location. */
  string toString() { result = this.getPath() + ":" + this.getStartLine() }
}

/** A node of a syntax tree. */
class Node extends @node {
  /** Gets the location of this node. */
  Location getLocation() { ast_nodes(this, _, _, result) }

  /** Gets a child of this node that has the given role. */
  Node getAChild(string role) { ast_children(this, role, _, result) }

  /** Gets the node that this one is a child of. */
  Node getParent() { ast_children(result, _, _, this) }

  /** Gets a function that this node is inside. */
  Function getFunction() { result = this.getParent+() }

  /** Gets the start of this node's source text. */
  string toString() { ast_nodes(this, _, result, _) }
}

/** A function definition. */
class Function extends Node, @function {
  /** Gets the name of this function. */
  string getName() { ast_texts(this, result) }

  /** Gets the parameter at `position`, counting from 0. */
  Parameter getParameter(int position) { ast_children(this, "args", position, result) }

  /** Gets a decorator of this function. */
  Expr getADecorator() { result = this.getAChild("decorator_list") }

  /** Gets an expression whose value this function returns. */
  Expr getAReturnValue() {
    result.getParent() instanceof @return and
    result.getFunction() = this
  }
}

/** A parameter of a function. */
class Parameter extends Node, @parameter {
  /** Gets the name of this parameter. */
  string getName() { ast_texts(this, result) }
}

/** A statement such as `x = 1`. */
class Assignment extends Node, @assignment {
  /** Gets what is assigned to. */
  Expr getTarget() { result = this.getAChild("targets") }

  /** Gets the value that is assigned. */
  Expr getValue() { result = this.getAChild("value") }
}

/** An expression. */
class Expr extends Node, @expr {
  /** Gets the dotted name that this expression spells, such as `os.system`, if any. */
  string getQualifiedName() { none() }
}

/** A variable, such as `request`. */
class Name extends Expr, @name {
  override string getQualifiedName() { ast_texts(this, result) }

  /** Holds if this reads the variable `name` in `function`. */
  predicate reads(Function function, string name) {
    name = this.getQualifiedName() and
    function = this.getFunction() and
    not exists(Assignment assignment | this = assignment.getTarget())
  }
}

/** An attribute of an object, such as `request.args`. */
class Attribute extends Expr, @attribute {
  /** Gets the expression before the dot. */
  Expr getObject() { result = this.getAChild("value") }

  /** Gets the name after the dot. */
  string getName() { ast_texts(this, result) }

  override string getQualifiedName() {
    result = this.getObject().getQualifiedName() + "." + this.getName()
  }
}

/** A call of a function or a method. */
class Call extends Expr, @call {
  /** Gets the expression that is called. */
  Expr getCallee() { result = this.getAChild("func") }

  /** Gets the name of the method, if this is a method call. */
  string getMethodName() { result = this.getCallee().(Attribute).getName() }

  /** Gets the object whose method is called, if any. */
  Expr getReceiver() { result = this.getCallee().(Attribute).getObject() }

  /** Gets the argument at `position`, counting from 0. */
  Expr getArgument(int position) { ast_children(this, "args", position, result) }

  /** Gets the function of this program that is called, if any. */
  Function getTarget() { result.getName() = this.getCallee().getQualifiedName() }
}

/** An element of a container, such as `form["name"]`. */
class Subscript extends Expr, @subscript {
  /** Gets the container. */
  Expr getObject() { result = this.getAChild("value") }
}

/** A string without placeholders. */
class StringLiteral extends Expr, @string_literal {
  /** Gets the text between the quotes. */
  string getValue() { ast_texts(this, result) }
}

/** An f-string. Its children are its placeholders. */
class FormattedString extends Expr, @formatted_string { }

/** An operation such as `a + b`. */
class BinaryOperation extends Expr, @binary_operation { }
