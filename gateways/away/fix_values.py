"""Names for the FIX field values that the away connector sends or reads."""

# Market data
SUBSCRIBE = "1"  # SubscriptionRequestType: a snapshot, then updates
TOP_OF_BOOK = "1"  # MarketDepth
FULL_REFRESH = "0"  # MDUpdateType
BID, OFFER = "0", "1"  # MDEntryType
DELETE = "2"  # MDUpdateAction
NON_FIRM = "I"  # QuoteCondition

# Orders
IMMEDIATE_OR_CANCEL = "3"  # TimeInForce
INTERMARKET_SWEEP = "f"  # ExecInst

# ExecutionReports
FILL_EXEC_TYPES = ("1", "2", "F")  # ExecType: partial fill, fill, trade
REVISION_EXEC_TYPES = ("G", "H")  # ExecType: trade correct, trade cancel
NEW_TRANS_TYPE = "0"  # ExecTransType, in FIX 4.2
REVISION_TRANS_TYPES = ("1", "2")  # ExecTransType: cancel, correct
# OrdStatus: filled, done for day, cancelled, rejected, expired
FINAL_STATUSES = ("2", "3", "4", "8", "C")
