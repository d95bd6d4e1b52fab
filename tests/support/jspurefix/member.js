// A jspurefix initiator for FIX 4.4. It takes a port and a SenderCompID, reads orders as JSON
// Lines, and prints each application message or Reject that it takes, as a JSON object by tag.
require('reflect-metadata')
const readline = require('readline')
const { AsciiSession, EmptyLogFactory, SessionLauncher } = require('jspurefix')

const [port, name] = process.argv.slice(2)
const print = (value) => console.log(JSON.stringify(value))
const byTag = (text) => Object.fromEntries(text.split('|').filter(Boolean).map((f) => f.split('=')))

class Member extends AsciiSession {
  constructor (config) {
    super(config)
    this.checkMsgIntegrity = true
    readline.createInterface({ input: process.stdin })
      .on('line', (line) => this.send('D', { ...JSON.parse(line), TransactTime: new Date() }))
      .on('close', () => this.done())
  }

  onLogon () { return true }
  onReady () { print({ 35: 'A' }) }
  onDecoded (type, text) { this.decoded = text }
  onApplicationMsg () { print(byTag(this.decoded)) }
  onEncoded (type, text) { if (type === '3') print(byTag(text)) }
  onStopped () {}
}

class Launcher extends SessionLauncher {
  makeFactory () { return { makeSession: (config) => new Member(config) } }
}

const description = {
  application: {
    type: 'initiator',
    name,
    protocol: 'ascii',
    dictionary: 'qf44',
    resilient: true,
    recoveryAttemptSeconds: 0.2,
    tcp: { host: '127.0.0.1', port: Number(port) }
  },
  BeginString: 'FIX.4.4',
  SenderCompId: name,
  TargetCompID: 'AEMI',
  Username: name,
  Password: 'sesame',
  HeartBtInt: 30,
  ResetSeqNumFlag: false
}
new Launcher(description, null, new EmptyLogFactory()).run().then(() => process.exit(0))
