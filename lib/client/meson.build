subdir('loop')
subdir('request')
subdir('connection')
subdir('routing')
subdir('threads')

sources += files(
    'client.c',
    'fork.c',
    'layer.c',
    'observe.c',
    'requests_api.c',
    'startup.c',
    'worker.c',
)
