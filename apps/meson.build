# Everything here uses the public API only.
build_programs = wanted[get_option('programs')]
subdir('gateway')
if build_programs
    subdir('arcline')
    subdir('examples')
endif
