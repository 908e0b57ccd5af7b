-- Neovim starts the language server. vim.g.tsslang_path names the program; vim.g.tsslang_lsp = false opts out.
local program = vim.g.tsslang_path or "tsslang"
if vim.g.tsslang_lsp == false or vim.g.tsslang_lsp == 0 or vim.fn.executable(program) == 0 then
  return
end

local config = { name = "tsslang", cmd = { program, "lsp" }, root_dir = vim.fn.getcwd() }
if vim.lsp.start then
  vim.lsp.start(config)
else -- Neovim 0.7
  if not vim.lsp.get_client_by_id(vim.g.tsslang_client or -1) then
    vim.g.tsslang_client = vim.lsp.start_client(config)
  end
  vim.lsp.buf_attach_client(0, vim.g.tsslang_client)
  vim.bo.omnifunc = "v:lua.vim.lsp.omnifunc"
  vim.bo.tagfunc = "v:lua.vim.lsp.tagfunc"
end
