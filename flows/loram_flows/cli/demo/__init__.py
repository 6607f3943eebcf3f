"""The work of ``loram demo``. Start at ``tour.py``; the other two modules make its inputs."""
