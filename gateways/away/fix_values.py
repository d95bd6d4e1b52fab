"""Names for the FIX field values that the away connector sends or reads."""

# MsgType
REJECT = "3"
EXECUTION_REPORT = "8"
NEW_ORDER_SINGLE = "D"
ORDER_CANCEL_REQUEST = "F"
MARKET_DATA_REQUEST = "V"
MARKET_DATA_SNAPSHOT = "W"
MARKET_DATA_INCREMENTAL_REFRESH = "X"
MARKET_DATA_REQUEST_REJECT = "Y"
BUSINESS_MESSAGE_REJECT = "j"

# Market data
SUBSCRIBE = "1"  # SubscriptionRequestType: a snapshot, then updates
TOP_OF_BOOK = "1"  # MarketDepth
FULL_REFRESH = "0"  # MDUpdateType
BID, OFFER = "0", "1"  # MDEntryType
DELETE = "2"  # MDUpdateAction
NON_FIRM = "I"  # QuoteCondition

# Orders
AUTOMATED_EXECUTION = "1"  # HandlInst
LIMIT = "2"  # OrdType
IMMEDIATE_OR_CANCEL = "3"  # TimeInForce
INTERMARKET_SWEEP = "f"  # ExecInst

# ExecutionReports
FILL_EXEC_TYPES = ("1", "2", "F")  # ExecType: partial fill, fill, trade
REVISION_EXEC_TYPES = ("G", "H")  # ExecType: trade correct, trade cancel
NEW_TRANS_TYPE = "0"  # ExecTransType, in FIX 4.2
REVISION_TRANS_TYPES = ("1", "2")  # ExecTransType: cancel, correct
# OrdStatus: filled, done for day, cancelled, rejected, expired
FINAL_STATUSES = ("2", "3", "4", "8", "C")
