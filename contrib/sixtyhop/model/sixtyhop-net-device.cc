#include "sixtyhop-net-device.h"

#include "sixtyhop-channel.h"

#include "ns3/uinteger.h"

namespace ns3
{

NS_OBJECT_ENSURE_REGISTERED(SixtyhopNetDevice);

namespace
{

/** The largest MSDU, less its LLC/SNAP header. */
constexpr uint16_t MAX_MTU_BYTES = 7912;

} // namespace

TypeId
SixtyhopNetDevice::GetTypeId()
{
    static TypeId id =
        TypeId("ns3::SixtyhopNetDevice")
            .SetParent<NetDevice>()
            .SetGroupName("Sixtyhop")
            .AddConstructor<SixtyhopNetDevice>()
            .AddAttribute("Mtu",
                          "The largest IP packet, in octets",
                          UintegerValue(1500),
                          MakeUintegerAccessor(&SixtyhopNetDevice::SetMtu, &SixtyhopNetDevice::GetMtu),
                          MakeUintegerChecker<uint16_t>(1, MAX_MTU_BYTES))
            .AddTraceSource("MacTx",
                            "The device is given a packet to send",
                            MakeTraceSourceAccessor(&SixtyhopNetDevice::m_txTrace),
                            "ns3::Packet::TracedCallback")
            .AddTraceSource("MacRx",
                            "A packet has arrived",
                            MakeTraceSourceAccessor(&SixtyhopNetDevice::m_rxTrace),
                            "ns3::Packet::TracedCallback")
            .AddTraceSource("Drop",
                            "A packet that this device has sent will not arrive. The reason is "
                            "queue, retry, lifetime, path, size or unroutable",
                            MakeTraceSourceAccessor(&SixtyhopNetDevice::m_dropTrace),
                            "ns3::SixtyhopNetDevice::DropTracedCallback")
            .AddTraceSource("Path",
                            "The station has associated, made a handover, lost its link or the like",
                            MakeTraceSourceAccessor(&SixtyhopNetDevice::m_pathTrace),
                            "ns3::SixtyhopNetDevice::PathTracedCallback");
    return id;
}

void
SixtyhopNetDevice::Attach(Ptr<SixtyhopChannel> channel, const std::string& station)
{
    m_channel = channel;
    m_station = station;
    m_host = channel->Add(this);
}

std::string
SixtyhopNetDevice::GetStation() const
{
    return m_station;
}

bool
SixtyhopNetDevice::Send(Ptr<Packet> packet, const Address& destination, uint16_t protocol)
{
    m_txTrace(packet);
    if (packet->GetSize() == 0 || packet->GetSize() > m_mtu)
    {
        NotifyDrop(packet, "size");
        return false;
    }
    return m_channel->Send(m_host, packet, destination, protocol);
}

bool
SixtyhopNetDevice::SendFrom(Ptr<Packet>, const Address&, const Address&, uint16_t)
{
    SixtyhopFail("a SixtyhopNetDevice cannot send for another address. Route, in place of a bridge.");
}

void
SixtyhopNetDevice::Receive(Ptr<Packet> packet, uint16_t protocol, Mac48Address from)
{
    m_rxTrace(packet);
    if (!m_overhear.IsNull())
    {
        m_overhear(this, packet, protocol, from, m_address, PACKET_HOST);
    }
    m_receive(this, packet, protocol, from);
}

void
SixtyhopNetDevice::NotifyDrop(Ptr<const Packet> packet, const std::string& reason)
{
    m_dropTrace(packet, reason);
}

void
SixtyhopNetDevice::NotifyPath(std::string event, std::string ap, std::string relay)
{
    m_pathTrace(event, ap, relay);
}

bool
SixtyhopNetDevice::SetMtu(const uint16_t mtu)
{
    if (mtu == 0 || mtu > MAX_MTU_BYTES)
    {
        return false;
    }
    m_mtu = mtu;
    return true;
}

Ptr<Channel>
SixtyhopNetDevice::GetChannel() const
{
    return m_channel;
}

void
SixtyhopNetDevice::DoDispose()
{
    m_node = nullptr;
    m_channel = nullptr;
    m_receive.Nullify();
    m_overhear.Nullify();
    NetDevice::DoDispose();
}

} // namespace ns3
