"""OpenDSS models. The engine runs in a child process and never sees the user's files.

`script` splits the files into statements, `guard` passes on those that only build a circuit,
`session` runs them, `engine` solves the circuit and lists its elements, and `reader` reduces those
to one phase.
"""
