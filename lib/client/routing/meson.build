sources += files(
    'choose.c',
    'deferred.c',
    'failover.c',
    'nodes.c',
    'outage_log.c',
    'replication.c',
    'route.c',
    'router.c',
)
