subdir('arcus')

# These do no I/O, so unit tests and the fuzzer build them too.
gateway_protocol_sources = gateway_arcus_sources + files(
    'buffer.c',
    'cluster.c',
    'failure.c',
    'parser.c',
    'replies.c',
    'syntax.c',
)

if build_programs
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
        install: true,
    )
endif
