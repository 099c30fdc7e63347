#ifndef SIXTYHOP_NET_DEVICE_H
#define SIXTYHOP_NET_DEVICE_H

#include "ns3/mac48-address.h"
#include "ns3/net-device.h"
#include "ns3/node.h"
#include "ns3/traced-callback.h"

#include <string>

namespace ns3
{

class SixtyhopChannel;

/**
 * A station's 802.11ad interface, or the server's on the backbone behind all APs.
 *
 * It needs no ARP, and carries no broadcast or multicast. Its link stays up through outages and
 * handovers, and packets wait in sixtyhop's queue, so it never holds its sender back.
 */
class SixtyhopNetDevice : public NetDevice
{
  public:
    static TypeId GetTypeId();

    typedef void (*DropTracedCallback)(Ptr<const Packet> packet, std::string reason);
    typedef void (*PathTracedCallback)(std::string event, std::string ap, std::string relay);

    /** Join a channel as the station of that name, or as the server if the name is empty. */
    void Attach(Ptr<SixtyhopChannel> channel, const std::string& station);
    /** Its name in the scenario; empty for the server. */
    std::string GetStation() const;

    /** For the channel: a packet has crossed the network to this device. */
    void Receive(Ptr<Packet> packet, uint16_t protocol, Mac48Address from);
    /** For the channel: a packet that this device has sent will not arrive. */
    void NotifyDrop(Ptr<const Packet> packet, const std::string& reason);
    /** For the channel: this station has a new row in events.csv. */
    void NotifyPath(std::string event, std::string ap, std::string relay);

    bool Send(Ptr<Packet> packet, const Address& destination, uint16_t protocol) override;
    bool SendFrom(Ptr<Packet> packet,
                  const Address& source,
                  const Address& destination,
                  uint16_t protocol) override;
    bool SetMtu(const uint16_t mtu) override;
    Ptr<Channel> GetChannel() const override;

    // clang-format off
    void SetIfIndex(const uint32_t index) override { m_ifIndex = index; }
    uint32_t GetIfIndex() const override { return m_ifIndex; }
    void SetAddress(Address address) override { m_address = Mac48Address::ConvertFrom(address); }
    Address GetAddress() const override { return m_address; }
    uint16_t GetMtu() const override { return m_mtu; }
    void SetNode(Ptr<Node> node) override { m_node = node; }
    Ptr<Node> GetNode() const override { return m_node; }
    bool IsLinkUp() const override { return true; }
    void AddLinkChangeCallback(Callback<void>) override {}
    // Routing protocols take only such a device for one on a network of many.
    bool IsBroadcast() const override { return true; }
    Address GetBroadcast() const override { return Mac48Address::GetBroadcast(); }
    bool IsMulticast() const override { return false; }
    Address GetMulticast(Ipv4Address group) const override { return Mac48Address::GetMulticast(group); }
    Address GetMulticast(Ipv6Address group) const override { return Mac48Address::GetMulticast(group); }
    bool IsBridge() const override { return false; }
    bool IsPointToPoint() const override { return false; }
    bool NeedsArp() const override { return false; }
    bool SupportsSendFrom() const override { return false; }
    void SetReceiveCallback(ReceiveCallback callback) override { m_receive = callback; }
    void SetPromiscReceiveCallback(PromiscReceiveCallback callback) override { m_overhear = callback; }
    // clang-format on

  private:
    void DoDispose() override;

    Ptr<Node> m_node;
    Ptr<SixtyhopChannel> m_channel;
    std::string m_station;
    uint32_t m_host{0}; //!< Its number on the channel; the server has 0
    uint32_t m_ifIndex{0};
    uint16_t m_mtu{0};
    Mac48Address m_address;
    ReceiveCallback m_receive;
    PromiscReceiveCallback m_overhear;
    TracedCallback<Ptr<const Packet>> m_txTrace;
    TracedCallback<Ptr<const Packet>> m_rxTrace;
    TracedCallback<Ptr<const Packet>, std::string> m_dropTrace;
    TracedCallback<std::string, std::string, std::string> m_pathTrace;
};

} // namespace ns3

#endif
