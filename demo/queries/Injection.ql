/**
 * @name SQL injection
 * @description A request's data becomes a part of an SQL statement.
 * @kind path-problem
 * @problem.severity error
 * @id demo/sql-injection
 */

import Web
import PathGraph

/** The statement that is given to a database. */
class SqlStatement extends Sink {
  SqlStatement() {
    exists(Call call |
      call.getMethodName() = "execute" and
      this = call.getArgument(0)
    )
  }
}

from Expr source, Expr sink
where
  source instanceof Source and
  flows(source, sink) and
  sink instanceof Sink
select sink, source, sink, "This SQL statement depends on $@.", source, source.toString()
