from tsslang.diagnostics import Diagnostic


def explain(source, position, takes):
    t = source.tokens[position]
    return Diagnostic(f"`{t.text}` cannot stand here", source.span(t, t), "a colon may be missing")
