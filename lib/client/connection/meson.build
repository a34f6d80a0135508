sources += files(
    'connection.c',
    'connections.c',
    'health.c',
    'log.c',
    'receive.c',
    'receive_prepared.c',
    'send.c',
    'share.c',
    'switchover.c',
    'timers.c',
    'writer.c',
)
