"""Jobs in Redis. Every change of state is one Lua script, so it happens wholly or not at all.

A *job* is one caller's ticket. A *solve* is the work behind it, which equal jobs share. A *step* is the piece of a
solve that one Celery task runs. docs/service.md lists the keys, and scripts/common.lua names them.
"""
