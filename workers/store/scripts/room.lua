-- Redis refuses this script whenever it would refuse a new job.
return 1
