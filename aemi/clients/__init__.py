"""Asyncio clients for the exchange's FIX port and market data feed."""
