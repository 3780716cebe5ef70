/**
 * @name Command injection
 * @description A request's data becomes a part of a shell command.
 * @kind problem
 * @problem.severity error
 * @id demo/command-injection
 */

// This misses the flaw in reports.py. Press `w` to ask why.
import Web

/** Holds if a shell runs `command`. */
predicate isShellCommand(Expr command) {
  exists(Call call |
    call.getCallee().getQualifiedName() = ["os.popen", "os.system"] and
    command = call.getArgument(1)
  )
}

from Expr source, Expr command
where
  source instanceof Source and
  flows(source, command) and
  isShellCommand(command)
select command, "This shell command depends on $@.", source, source.toString()
