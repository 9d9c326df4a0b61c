add_tally(ARGV[1])
