from droopmpc.control.merit import lift_by_merit
from droopmpc.released import with_keywords

lift_in_merit_order = with_keywords(lift_by_merit, {"boldness": "lift"})
