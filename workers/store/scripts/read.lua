return read_job(ARGV[1], ARGV[2])
