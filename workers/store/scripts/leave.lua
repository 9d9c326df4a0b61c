local worker, reason = unpack(ARGV)
dismiss_worker(worker, reason == 'died')
