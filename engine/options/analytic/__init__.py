"""Methods with no mesh: closed forms and integrals."""
