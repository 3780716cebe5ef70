-- Steps through the demo's faulty query with nvim-dap, and prints each stop as Neovim shows it.
-- Expects NVIM_DAP (the plugin's folder), EDITOR_SETUP (the Lua from docs/editors.md), and the
-- demo as the current folder.

local TIMEOUT_MS = 60000

local function steps()
  vim.opt.runtimepath:prepend(vim.env.NVIM_DAP)
  dofile(vim.env.EDITOR_SETUP)
  local dap = require("dap")

  local rows
  dap.listeners.after.variables.test = function(session, _, response, request)
    local scopes = session.current_frame and session.current_frame.scopes or {}
    local first = scopes[1]
    if response and first and first.variablesReference == request.variablesReference then
      rows = #response.variables
    end
  end

  local function show_stop_after(action)
    rows = nil
    action()
    assert(vim.wait(TIMEOUT_MS, function() return rows ~= nil end, 10), "no stop")
    io.stdout:write(("%s:%d %d\n"):format(vim.fn.expand("%:t"), vim.fn.line("."), rows))
  end

  vim.cmd("edit queries/ShellCommand.ql")
  vim.fn.cursor(22, 1)
  dap.toggle_breakpoint()
  show_stop_after(function() dap.run(dap.configurations.ql[1]) end)
  show_stop_after(dap.step_over)
  show_stop_after(dap.step_over)
  show_stop_after(dap.step_into)
  show_stop_after(dap.step_out)
  show_stop_after(dap.step_back)
  show_stop_after(function()
    vim.fn.cursor(22, 21)
    vim.cmd("CodeQLQuickEval")
  end)

  dap.terminate()
  assert(vim.wait(TIMEOUT_MS, function() return dap.session() == nil end, 10), "no end")
end

local passed, failure = xpcall(steps, debug.traceback)
if not passed then
  io.stderr:write(failure .. "\n")
end
vim.cmd(passed and "qall!" or "cquit!")
