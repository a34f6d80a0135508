# Each target has a fuzz_NAME.c, and inputs to start from in seeds/NAME/. It links only the folders
# and files of lib/ that it names: instrumenting the rest, above all the MD5 lanes, takes minutes.
fuzz_targets = [
    {'name': 'packets', 'layers': ['core', 'net', 'tcp']},
    {'name': 'replies', 'layers': ['proto']},
    {
        'name': 'requests',
        'layers': ['proto'],
        'also': ['request/expand.c', 'core/error.c', 'core/status.c'],
        'sources': gateway_protocol_sources,
    },
]

fs = import('fs')
foreach target : fuzz_targets
    name = target['name']
    needed = []
    foreach source : sources
        layer = fs.name(fs.parent(source))
        if layer in target['layers'] or layer / fs.name(source) in target.get('also', [])
            needed += source
        endif
    endforeach
    program = executable('fuzz-' + name, 'fuzz_' + name + '.c', target.get('sources', []),
        objects: libarcline.extract_objects(needed),
        include_directories: internal_include,
        dependencies: library_dependencies,
        link_args: '-fsanitize=fuzzer',
    )
    # libFuzzer adds what it finds to the first directory, which keeps the sources clean.
    corpus = meson.current_build_dir() / 'corpus' / name
    run_command('mkdir', '-p', corpus, check: true)
    test(name, program,
        args: ['-max_total_time=10', corpus, meson.current_source_dir() / 'seeds' / name],
        workdir: meson.current_build_dir(),
        suite: 'fuzz',
        timeout: 120,
    )
endforeach
