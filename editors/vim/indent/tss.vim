if exists('b:did_indent')
  finish
endif
let b:did_indent = 1

setlocal indentexpr=TssIndent(v:lnum) indentkeys=o,O,0),0],0},0+,0-,0=var\ ,0=let\ ,0=constraint\ ,!^F
let b:undo_indent = 'setlocal indentexpr< indentkeys<'

let s:quoted = 'synIDattr(synID(line("."), col("."), 0), "name") =~# "Comment\\|String"'

" One step inside the innermost open bracket, and one more for a line that goes on with a statement.
function! TssIndent(number) abort
  let line = getline(a:number)
  call cursor(a:number, 1)
  let opener = searchpair('[[({]', '', '[])}]', 'bnW', s:quoted, 0, 100)
  if line =~# '^\s*[])}]'
    return opener > 0 ? indent(opener) : 0
  endif
  let inside = opener > 0 ? indent(opener) + shiftwidth() : 0
  if opener > 0 && getline(opener) !~# '^\s*stage\>'
    return inside
  endif
  let unfinished = getline(prevnonblank(a:number - 1)) =~# '^[^#]*[=:~]\s*$'
  let continued = line =~# '^\s*\%([-+*/|&<>=]\|\%(if\|else\|and\|or\|from\|default\)\>\)'
  return inside + (unfinished || continued ? shiftwidth() : 0)
endfunction
