sources += files(
    'admission.c',
    'adoption.c',
    'choose.c',
    'deferred.c',
    'failover.c',
    'lookup.c',
    'nodes.c',
    'outage_log.c',
    'replication.c',
    'route.c',
    'router.c',
)
