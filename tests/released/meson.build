# The guard builds this with each release's headers. The target is here for lint.
executable('released-probe', 'probe.c', dependencies: arcline_dep)
