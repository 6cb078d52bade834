"""OpenDSS models. The engine runs in a child process and never sees the user's files.

`script` splits the files into statements, `guard` passes on those that only build a circuit,
`engine` solves it and lists its elements, and `reader` reduces them to one phase.
"""
