# The paper's site: ARM's mobile facility at Graciosa airport, Azores, in 2009 and 2010.
# It needs a free ARM account: set ARM_USERNAME and ARM_TOKEN, then
#   droopmpc run config/graciosa.yaml
# With files that you already have, add --weather FOLDER and nothing is downloaded.

title: The paper's case study on Graciosa
assumptions:
  - The paper does not say which days it used, so this week is our choice.

weather:
  download:
    # The radiometer's name follows ARM's scheme but is unconfirmed. If the service has no such
    # datastream, look up the site grw in ARM's Data Discovery; sirs and qcrad are read as well.
    datastreams: [grwmetM1.b1, grwskyrad60sM1.b1]
    first_day: 2010-05-25
    last_day: 2010-05-31
