/**
 * @name Print AST
 * @description Gives the syntax tree of one file, for the AST viewer.
 * @kind graph
 * @id demo/print-ast
 * @tags ide-contextual-queries/print-ast
 */

import Python

/** Gets the path of the file to print. */
external string selectedSourceFile();

private predicate isPrinted(Node node) { node.getLocation().getPath() = selectedSourceFile() }

private int getOrder(Node node) {
  exists(Location start | start = node.getLocation() |
    result = start.getStartLine() * 1000 + start.getStartColumn()
  )
}

query predicate nodes(Node node, string key, string value) {
  isPrinted(node) and
  (
    key = "semmle.label" and value = node.toString()
    or
    key = "semmle.order" and value = getOrder(node).toString()
  )
}

query predicate edges(Node parent, Node child, string key, string value) {
  isPrinted(parent) and
  exists(string role | child = parent.getAChild(role) |
    key = "semmle.label" and value = role
    or
    key = "semmle.order" and value = getOrder(child).toString()
  )
}

query predicate graphProperties(string key, string value) {
  key = "semmle.graphKind" and value = "tree"
}
