"""Reads the instances that run, from a table or from the pods that kubectl lists, ready to be adopted."""

from app.formats.instances.inventory import Inventory
from app.formats.instances.read import InstanceOptions, read_instances

__all__ = ["InstanceOptions", "Inventory", "read_instances"]
