subdir('arcus')

# These do no I/O, so unit tests and the fuzzer build them too.
gateway_protocol_sources = gateway_arcus_sources + files(
    'buffer.c',
    'cluster.c',
    'escape.c',
    'failure.c',
    'parser.c',
    'replies.c',
    'syntax.c',
)

# A build without programs can still make it on request, to run it under a sanitizer.
executable('arcline-gateway',
    gateway_protocol_sources,
    files(
        'acceptor.c',
        'dispatch.c',
        'forward.c',
        'http.c',
        'jobs.c',
        'listener.c',
        'main.c',
        'options.c',
        'prometheus.c',
        'session.c',
        'stats.c',
        'supervisor.c',
        'survey.c',
        'system.c',
        'worker.c',
    ),
    dependencies: arcline_dep,
    build_by_default: build_programs,
    install: build_programs,
)
