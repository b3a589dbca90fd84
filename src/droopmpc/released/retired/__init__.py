"""Released names that the product no longer uses, in one file for each module that had them.

`control_milp_bound.py` holds what `droopmpc.control.milp.bound` has lost. Nothing else imports it.
"""
