from droopmpc.readers.weather.solaranywhere import stated_conventions
from droopmpc.released import with_keywords

conventions = with_keywords(stated_conventions, {"page": "file"})
