"""Starting, restarting and stopping the processes of the service."""
