subdir('loop')
subdir('request')
subdir('connection')
subdir('routing')
subdir('threads')

sources += files(
    'client.c',
    'fork.c',
    'observe.c',
    'requests_api.c',
    'startup.c',
    'worker.c',
)
