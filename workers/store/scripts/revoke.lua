if is_open(ARGV[1]) then end_solve(ARGV[1], 'cancelled') end
