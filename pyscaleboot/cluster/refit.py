"""Moved to `support`."""

from pyscaleboot.cluster.support import sbpvclust as sbpvclust
