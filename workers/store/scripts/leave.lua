dismiss_worker(ARGV[1], false)
