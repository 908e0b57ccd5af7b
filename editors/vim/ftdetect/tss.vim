autocmd BufNewFile,BufRead *.tss setlocal filetype=tss
