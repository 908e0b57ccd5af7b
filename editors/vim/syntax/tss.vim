if exists('b:current_syntax')
  finish
endif
scriptencoding utf-8

syntax keyword tssDeclaration set param random ambiguity var let constraint nextgroup=tssName skipwhite
syntax keyword tssStatement stage minimize maximize nextgroup=tssName skipwhite
syntax keyword tssStatement scenarios nextgroup=tssScenarios skipwhite
syntax keyword tssKeyword for in if else and or not from nextgroup=tssName skipwhite
syntax keyword tssConstant inf
syntax keyword tssScenarios sample all contained nextgroup=tssName skipwhite

" These words are names unless they follow a value, so tssName claims them after a keyword.
let s:clause = '\<\%(within\|at\|default\|sheet\|column\|by\|seed\|integer\|binary\|implies\)\>'
execute 'syntax match tssName /' . s:clause . '/ contained'
execute 'syntax match tssClause /\%(\%(\k\|[])}"”]\)\_s*\)\@40<=' . s:clause . '/ nextgroup=tssName skipwhite'
syntax match tssClause /\<\%(combine\)\s\+\<\%(sum\|mean\|max\|min\)\>\|\<\%(skip\)\s\+\<\%(others\)\>/

syntax match tssFunction /\<\%(sum\|max\|min\|abs\|norm\|sqrt\|exp\|log\|floor\|ceil\|round\|len\)\ze\s*(/
syntax match tssFunction /\<\%(expect\|cvar\|nested_cvar\|worst\|prob\|quantile\|variance\|stdev\|piecewise\|all\|any\)\ze\s*(/
syntax match tssFunction /\<\%(normal\|uniform\|lognormal\|exponential\|poisson\|bernoulli\|triangular\|discrete\|choice\|markov\)\ze\s*(/
syntax match tssFunction /\<\%(first\|last\|position\|member\|prev\|next\|prev_cyclic\|next_cyclic\|year\|month\|week\|day\|weekday\|hour\|normal_quantile\)\ze\s*(/
syntax match tssFunction /\<\%(gamma\|beta\|weibull\|pareto\|student\|binomial\|multinormal\)\ze\s*(/
syntax match tssFunction /\<\%(distributions\|total_variation\|wasserstein\)\ze\s*(/

syntax match tssOperator /[-+*/%^<>=~|&≤≥≠−×⋅·÷∈∪∩]\|!=/
syntax match tssNumber /\%(\<\d\+\%(_\d\+\)*\%(\.\.\@!\d*\)\=\|\.\d\+\)\%([eE][-+]\=\d\+\)\=/
syntax match tssOperator /\.\./
syntax region tssString start=/"/ skip=/\\./ end=/"\|$/
syntax match tssString /[“”„][^"“”]*["“”]/
syntax match tssComment /#.*/ contains=@Spell

highlight default link tssDeclaration Type
highlight default link tssStatement Statement
highlight default link tssKeyword Keyword
highlight default link tssScenarios Keyword
highlight default link tssClause Keyword
highlight default link tssConstant Constant
highlight default link tssFunction Function
highlight default link tssOperator Operator
highlight default link tssNumber Number
highlight default link tssString String
highlight default link tssComment Comment

let b:current_syntax = 'tss'
