"""What the compiler computes with: labels as ids, frames of bindings, values and draws."""
