"""The linkset model of tables of binary variables, and the unitary algebra (Aickin 2010)."""

from exactct.linksets import unitary as unitary
